"""The entropy production of all the genotypes, from the frequencies of their classes."""
