# Zensical's settings. Only `nav` differs from its format: here it takes patterns.
site_name: rx-campaign
use_directory_urls: false  # so that the pages open from the disk
extra_css: [style.css]
extra: {generator: false}
validation: {invalid_links: true, invalid_link_anchors: true}
theme:
  font: false  # Web fonts would be fetched from Google.
  features: [content.code.copy, navigation.footer, navigation.top, search.highlight]
markdown_extensions:
  tables: {}
  toc: {permalink: true, toc_depth: 3}
  pymdownx.highlight: {}
  pymdownx.superfences: {}
plugins:
  search: {}
  mkdocstrings:
    handlers:
      python:
        options:
          extensions: ["scripts.site.docstrings:FencedExamples"]
          docstring_options: {warn_missing_types: false, warn_unknown_params: false}
          docstring_section_style: list
          filters: ["!^_", "!^model_"]
          inherited_members: true
          members_order: source
          merge_init_into_class: true
          separate_signature: true
          show_labels: false
          show_root_heading: true
          show_signature_annotations: true
          show_source: false
nav:
  Start: [index.md, tutorial.md, glossary.md, "notebooks/*.md"]
  How-to guides:
    - how-to/find-the-snr.md
    - how-to/ablation.md
    - how-to/figures.md
    - how-to/long-runs.md
    - writing-a-receiver.md
    - "how-to/*.md"
  Links: [links.md, "channels*.md", "precoding*.md", nr.md, sequences.md, waveforms.md, impairments.md, validation.md]
  Receivers: [receivers/classical.md, receivers/channel-estimation.md, "receivers/*.md"]
  Campaigns:
    - manifest.md
    - statistics.md
    - queries.md
    - claims.md
    - replay.md
    - results.md
    - mlflow.md
    - cluster.md
    - object-stores.md
    - "*.md"
  Studies: [studies.md, "studies/*.md"]
  Reference: [reference.md, reference-papers.md, commands.md, api/campaign.md, api/receivers.md, api/channels.md]
  Example files: ["files/**/*.md"]
  The project: [performance.md, contributing.md, "**/*.md"]
