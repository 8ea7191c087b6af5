"""The settings as people meet them: the form, the sample file and the reference.

To add one, give it a line in `mepapp.settings.schema` and one in `wording`, and run
`python -m mepcli.settings`. If it counts only in some places, say so in `mepapp.settings.effect`.
"""
