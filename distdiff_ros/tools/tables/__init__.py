"""From a table of numbers to seconds, metres and radians, by what `names` lists."""
