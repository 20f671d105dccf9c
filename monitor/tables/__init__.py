"""Events as tables of beats, alarm episodes and vitals."""
