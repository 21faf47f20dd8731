"""For `init`: proposals for how to read files that are no known export's, and the questions that confirm them."""
