name: jb2008
_target_: rhocast.models.atmosphere.Jb2008Background
jb2008_indices: null  # a folder with SOLFSMY.TXT and DTCFILE.TXT, in place of the bundled ones
