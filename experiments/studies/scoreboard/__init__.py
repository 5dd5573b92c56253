"""`study=scoreboard`: the product against measured density that it has never seen, beside simple opponents."""
