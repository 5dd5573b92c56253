"""`retrieval=auto`: a fit of the orbit to every position."""
