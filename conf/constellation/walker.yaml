name: walker
_target_: rhocast.observations.synthetic.constellation.Shell
height_km: 550.0
inclination_deg: 53.0
satellites: 24
planes: 6
phasing: 1
node_deg: 0.0
pattern: delta  # or star
eccentricity: 0.0
perigee_deg: 0.0
anomaly_deg: 0.0
