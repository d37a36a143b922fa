"""Every tuned constant of the method. docs/evidence.md halves and doubles most."""

# What is read.
COSINES = 12  # the slowest, from which the errors of policy estimates come
POOLING = 40  # entities whose own residuals count as much as the pooled model
MINOR = 0.02  # the share of the influence at which a pattern counts half
TAKEN = 0.15  # of the sums: effects and ordinary controls take less than this
GLIMPSE = 0.01  # of a usual life's view of a swing: less says little about a loading
SCANT = 20  # cosines, with fewer than which a grid borrows the variance of its rows
STEP = 0.6  # the roughness of a regressor that is half law, half continuous

# The prior.
NO_SHARING = 0.2  # its odds: a regressor may be unrelated to the hidden groups
SIZE = 0.5  # the median variance of shared shocks, over that of entities' own
SLOWER = 0.35  # the odds of each further power of 1/f in their spectrum
FEW = 20  # entities at which SIZE halves for shocks that are no slower: few share less
EVEN = 0.05  # the odds that they follow minor patterns as much as major ones
SLOPE_SHOCKS = 0.05  # the odds that the slope itself varies by period
FREE = 0.1  # the odds that a law's effect follows none of the smooth paths
WALK = 0.1  # the odds that a shock to all entities never fades
CROSSING = 0.5  # the odds that they cross the clusters that the user gave

# What indirect evidence is worth.
CORRELATION = 0.3  # of like entities, where they share shocks
LIKENESS = 0.1  # degrees of freedom for each product: real ones overlap heavily
DOUBT = 0.1  # the odds that likeness misleads, as when treated entities vary more
