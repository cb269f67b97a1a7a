"""Running the rules of a model again, on stand-ins, to see which number acts where."""
