method: auto
arcs: node  # or perigee, or common
fit_span: ${fit_span}
target_sigma: 0.05  # relative; fit_span=auto takes the shortest span that meets it
wind_error: null  # share of a revolution's drag; by default latitude and tides set it, and 0 turns all allowances off
