"""Where Pair used to be."""

from flight.references.pair import Pair as Pair
