"""`retrieval=accelerometry`."""
