"""From a table of numbers, as its header describes it, to seconds, metres and radians."""
