"""The multifractal analysis of Shekatkar et al., Scientific Reports 7:15127 (2017)."""
