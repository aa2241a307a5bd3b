"""The Bayesian fit behind the CLA and the RLA, derived once.

**The model** (Cooke 1999). A population is at its carrying capacity K before the first removal.
With R its growth rate at low density and C a year's removals,

    N′ = N + R N (1 - (N/K)²) - C.

A pair (R, K) therefore fixes the whole trajectory. The kernels follow the *shortfall*
s = 1 - N/K, which keeps its digits when N is all but K: s′ = s + C/K - R s (1 - s)(2 - s).

**The likelihood.** Survey i has the variance vᵢ = ln(1 + CVᵢ²), and misses a trajectory by the
*error* eᵢ = ln(estimateᵢ / Nᵢ). The likelihood is log-normal and raised to the power w, so a
survey's *precision* is hᵢ = w / vᵢ. If surveys have the bias B, the log-likelihood is

    -½ Σhᵢ(eᵢ - ln B)² = -½ (S + A (m - ln B)²),

where A = Σhᵢ, m is the mean error with weights hᵢ, and the *scatter* S is Σhᵢ(eᵢ - m)². Further,
m = mean ln estimateᵢ - ln K + M, where the *deficit* M is the mean of -ln(Nᵢ/K). So M and S hold
all that a trajectory need remember of the surveys. An estimate of zero has the Poisson likelihood
exp(-w N / 1000), for which it also remembers Z, the sum of N/K over those surveys.

**The prior** is uniform on R, and on the *depletion* D from 0 to 1. Each rule states two choices
in its `Beliefs`:

- D is the model's own N/K in the year of the limit. Or else it is the latest estimate over K, and
  that estimate stands for N.
- B is 1. Or else it is uniform up to 5/3, and integrating over it leaves
  exp(m - S/2) Φ(z), where z = √A (ln(5/3) - m - 1/A).

**The limit** is a slope times a quantile of the posterior of the *nominal limit*,
R N max(D - protection level, 0).

**The integral.** A *node* is one pair (R, K). A *row* is the nodes of one R, with K falling from
*column* to column. Rows stand at Gauss-Legendre points in √R, within a *window* that can close in
on the posterior, and sixteen rows make a *block*. A *segment* runs from one node of a row to the
next, and its *mass* is its share of the posterior.

No fixed grid serves. After heavy removals D runs from 0 to 0.9 within a sliver of K, and with
almost none all the mass lies within 1e-4 of D = 1. So the nodes move as the years pass. A row is a
smooth curve through (1/K, s, M, S, Z), and a new node is interpolated on that curve. It is never
taken through the history afresh, which would cost quadratic time and more digits than a float has.
Each node carries its *doubt*, the error that interpolation may have left in its log-likelihood.
The *misfit* is the posterior mean of minus the log-likelihood. A quick change in it is a
*surprise*, after which the fit starts afresh on a finer grid.

`update` is the order of events. `trajectories` carries the nodes through the data, `placement`
moves them, `integration` finds the masses and `quantile` reads the limit. `posterior` holds a
batch's arrays between surveys, and refines the grid of any replicate whose limit is in doubt.
"""
