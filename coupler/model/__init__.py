"""What a plugin author builds on: declared variables, options and the model base class."""
