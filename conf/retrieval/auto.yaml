defaults:
  - /schema/observations.retrieval.settings.Retrieval@_here_
  - _self_

method: auto  # set by retrieval=
fit_span: ${fit_span}
