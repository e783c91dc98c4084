"""The names that the coupler makes up for a BMI model, and that links must know."""

# The dimension of an array that the study gives no labels, followed by its size.
UNLABELLED = "index_"
# Follows the name of a variable that is both input and output, to name the input.
INPUT_SUFFIX = "_in"
