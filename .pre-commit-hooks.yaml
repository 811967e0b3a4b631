- id: pnml-validate
  name: pnml validate
  description: Check that each Petri net is decision-free, consistent and live, and that any stored results hold.
  entry: pnml validate --verify --skip-other-xml
  language: python
  files: (?i)\.(pnml|tapn|xml)(\.gz)?$
- id: pnml-verify
  name: pnml verify
  description: Check that the results stored in each Petri net still hold.
  entry: pnml verify --if-stored --skip-other-xml
  language: python
  files: (?i)\.(pnml|tapn|xml)(\.gz)?$
- id: pnml-annotate
  name: pnml annotate
  description: Renew the stored results that no longer hold.
  entry: pnml verify --renew --if-stored --skip-other-xml
  language: python
  files: (?i)\.(pnml|tapn|xml)(\.gz)?$
