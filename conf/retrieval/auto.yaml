method: auto
arcs: node  # or perigee, or common
fit_span: ${fit_span}
