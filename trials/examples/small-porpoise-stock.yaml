# A small porpoise stock: is a bycatch of 7 a year sustainable? For `sweep compare`
#
# The 491 animals, their CV of 0.68 and the 7 caught a year are of the size reported for the Baltic
# Proper. Everything marked "ours" is our own assumption, so this is an example and not advice.
#
# For your own stock, change every line to suit it, and check the file with `sweep plan`.
name: A small porpoise stock
replicates: 2000  # simulations of each procedure
base:
  species: harbour-porpoise        # or common-dolphin, bottlenose-dolphin, phocid-seal and others
  surveys: small-porpoise/surveys  # a CSV or Excel file; ours: the survey is dated to the first year
  # removals: bycatch.csv          # past bycatch by year, if you have it
  two_sexes: true        # count females and males apart, which matters when there are few
  years: 100             # ours: how far ahead to look
  survey_interval: 10    # ours: years between future surveys
  survey_cv: 0.68        # ours: future surveys are as rough as this one
  survey_cv_bias: 1      # ours: and their CVs are honest
uncertain:  # drawn afresh for each simulation
  initial_status: [0.02, 0.2]  # ours: today's numbers are 2% to 20% of carrying capacity
  max_growth_rate: {mean: 0.04, sd: 0.01, low: 0.01, high: 0.07}  # ours: yearly growth when scarce
procedures:  # one that lacks its number, rate, recovery_factor or slope is tuned to the objective
  today: {rule: fixed-number, number: 7}
  halved: {rule: fixed-number, number: 3.5}
  largest safe number: {rule: fixed-number}
  PBR: {rule: pbr}
  1.7%: {rule: fixed-rate, rate: 0.017}
objective: {share_of_start: 1, probability: 0.95}  # ours: a 95% chance of no decline
