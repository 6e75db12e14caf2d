"""The credit desk's questions, put to a replayed log or to the live engine alike."""
