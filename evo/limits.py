"""The sizes beyond which input is refused, before anything is allocated for it."""

MAX_POINTS = 10_000_000  # in a study
MAX_STRUCTURES = 10_000  # combinations of a sweep's choices that are not plain numbers
MAX_TIMES = 1_000_000
MAX_AXES = 20  # NumPy's iterators stop at 32 dimensions, and results add some
MAX_EVENTS = 1_000  # schedule entries, and pulses
MAX_STUDY_BYTES = 2 * 2**20
MAX_STUDY_VALUES = 2_000_000  # once aliases are expanded
MAX_TABLE_BYTES = 256 * 2**20
MAX_WORKBOOK_CELLS = 2_000_000  # they are read a hundred times more slowly than text
MAX_MORAN_SIZE = 10**8  # each individual's events are simulated
MAX_HAPLOTYPES = 1024
MAX_HAPLOID_HAPLOTYPES = 4096
MAX_ALIKE_LOCI = {1: 1000, 2: 200}  # by ploidy; their binomial coefficients fit a float
MAX_DEMES = 1000
MAX_STATE = MAX_HAPLOTYPES * (MAX_HAPLOTYPES + 1) // 2  # genotypes times demes
MAX_TERMS = 2**25  # in the general equation, of which each takes 16 bytes
MAX_COUPLINGS = 2**26  # classes of alike loci times gametes, each in all demes
MAX_FORMULA_LENGTH = 2000
MAX_FORMULA_DEPTH = 100
MAX_STATE_VALUES = 2**27
