"""Scoring a recorded run: read the bag, put it on one clock, smooth the leader, score, draw."""
