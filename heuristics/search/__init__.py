"""The fast search: a population of locally optimal tours, improved by kicks and by edge recombination."""
