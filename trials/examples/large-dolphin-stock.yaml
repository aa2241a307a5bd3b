# A large dolphin stock: PBR, the RLA and 1.7% beside today's bycatch. For `sweep compare`
#
# The 634,000 animals, their CV of 0.31 and the 4,000 to 9,000 caught a year are of the size reported
# for the north-east Atlantic. Everything marked "ours" is our own assumption, so this is an example
# and not advice.
#
# For your own stock, change every line to suit it, and check the file with `sweep plan`.
name: A large dolphin stock
replicates: 1000  # simulations of each procedure
base:
  species: common-dolphin         # or harbour-porpoise, bottlenose-dolphin, phocid-seal and others
  surveys: large-dolphin/surveys  # a CSV or Excel file; ours: the survey is dated to the first year
  # removals: bycatch.csv         # past bycatch by year, if you have it
  two_sexes: true      # count females and males apart, which matters when there are few
  years: 100           # ours: how far ahead to look
  survey_interval: 6   # ours: years between future surveys
  survey_cv: 0.31      # ours: future surveys are as precise as this one
  survey_cv_bias: 1    # ours: and their CVs are honest
uncertain:  # drawn afresh for each simulation
  initial_status: [0.5, 0.9]  # ours: today's numbers are 50% to 90% of carrying capacity
  max_growth_rate: {mean: 0.04, sd: 0.01, low: 0.02, high: 0.06}  # ours: yearly growth when scarce
procedures:  # one that lacks its number, rate, recovery_factor or slope is tuned to the objective
  today, low: {rule: fixed-number, number: 4000}
  today, high: {rule: fixed-number, number: 9000}
  largest safe number: {rule: fixed-number}
  PBR: {rule: pbr}
  RLA: {rule: rla}
  1.7%: {rule: fixed-rate, rate: 0.017}
# Ours, after OSPAR's: an 80% chance of ending at 80% of carrying capacity or more.
objective: {status: 0.8, probability: 0.8}
