"""The life cycle: the one description of the biology, as stages whose rates are a circuit."""
