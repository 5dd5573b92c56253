"""What an orbit can resolve: it may be a prediction, be flown under simpler forces, or have its drag in pieces."""
