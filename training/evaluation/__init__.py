"""The detection measures. docs/evaluation.md defines each."""
