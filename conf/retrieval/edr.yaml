method: edr
arcs: perigee  # or node, or common
fit_span: ${fit_span}
