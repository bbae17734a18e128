"""Tables, bags and signals: what a leader did, or is made to do."""
