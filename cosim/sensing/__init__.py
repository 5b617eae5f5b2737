"""From the truth to what a street could know, and from that to an estimate. docs/sensing.md explains it.

`street` and what it uses read the truth. `estimator` and what it uses read only the reports and the lights. It keeps
its `traffic` on the `roads`, guesses `routes` by its `learning`, and believes the detectors by their `health`.
"""
