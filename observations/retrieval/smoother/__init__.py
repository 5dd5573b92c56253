"""`retrieval=smoother`."""
