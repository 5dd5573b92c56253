"""Time scales, frames, gravity, the Sun and the Moon."""
