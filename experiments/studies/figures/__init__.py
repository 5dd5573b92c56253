"""The figures of the larger studies, each module for the study of its name."""
