_target_: rhocast.observations.synthetic.truth.PerturbedMsis
