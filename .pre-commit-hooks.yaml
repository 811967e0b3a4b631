- id: pnml-validate
  name: pnml validate
  description: Check that each Petri net is decision-free, consistent and live.
  entry: pnml validate
  language: python
  files: \.(pnml|tapn)(\.gz)?$
