"""The patient's usual beat, and its PR, QRS width, QT and ST."""
