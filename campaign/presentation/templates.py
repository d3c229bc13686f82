"""The HTML of the report and of a notebook's summary. Jinja escapes all that fills it."""

STYLE = """
.rx { line-height: 1.45 }
.rx table { border-collapse: collapse; margin: .6em 0; font-variant-numeric: tabular-nums }
.rx th, .rx td { padding: .2em .7em; text-align: left; vertical-align: top }
.rx th { border-bottom: 1.5px solid #888; font-weight: 600 }
.rx tr.first td { border-top: 1px solid #8884 }
.rx .sheet { overflow-x: auto }
.rx .sheet td + td { white-space: nowrap }
.rx .sheet td + td, .rx .sheet th + th { text-align: right }
.rx .quiet { opacity: .7; font-size: .92em }
.rx .verdict { padding: .1em .55em; border-radius: 1em; font-weight: 600; font-size: .9em }
.rx .holds { background: #d7f0df; color: #14592b }
.rx .fails { background: #fadcd9; color: #8f1d14 }
.rx .undecided { background: #fcefc7; color: #6b4e00 }
.rx .warning, .rx .failure { border-left: 4px solid #e69f00; padding: .4em .9em; margin: .8em 0 }
.rx .failure { border-color: #c0392b }
.rx pre { background: #8881; padding: .8em; overflow-x: auto; font-size: .85em }
.rx summary { cursor: pointer; margin: .3em 0 }
"""

PARTS = """
{% macro table(sheet) %}
<div class="sheet"><table>
<tr>{% for name in sheet.header %}<th>{{ name }}</th>{% endfor %}</tr>
{% for row in sheet.rows %}
<tr{% if row[0] %} class="first"{% endif %}>
{%- for text in row %}<td>{{ text }}</td>{% endfor %}</tr>
{% endfor %}
</table></div>
{% if sheet.has_thin %}<p class="quiet">{{ content.THIN }}</p>{% endif %}
{% endmacro %}

{% macro badge(verdict) %}<span class="verdict {{ verdict }}">{{ verdict }}</span>{% endmacro %}

{% macro verdicts(claims, comparisons=none) %}
<table>
<tr><th>verdict</th><th>claim, and our evidence</th><th>source</th></tr>
{% for claim in claims.itertuples() %}
<tr class="first"><td>{{ badge(claim.verdict) }}</td><td>{{ claim.statement }}
<div class="quiet">{{ content.grounds(claim) }}</div>
{% if comparisons is not none and claim.holding + claim.failing + claim.undecided > 1 %}
<details><summary class="quiet">each comparison</summary><table>
{% for each in comparisons.itertuples() if each.claim == claim.claim %}
<tr><td>{{ badge(each.verdict) }}</td><td>{{ each.where }}</td><td>{{ each.evidence }}</td>
<td>{{ content.counted(each.slots, "slot") }}</td></tr>
{% endfor %}
</table></details>
{% endif %}
</td><td>{{ claim.source }}</td></tr>
{% endfor %}
</table>
{% endmacro %}

{% macro troubles(result) %}
{% for note in content.warnings(result) %}<p class="warning">{{ note }}</p>{% endfor %}
{% for place, message, traceback in content.failures(result) %}
<div class="failure"><b>{{ place }}:</b> {{ message }}
{% if traceback %}<details><summary>traceback</summary><pre>{{ traceback }}</pre></details>
{% endif %}</div>
{% endfor %}
{% endmacro %}

{% macro picture(each) %}
<figure><img src="{{ each.source }}" alt="{{ each.caption }}" width="{{ each.width }}">
<figcaption class="quiet">{{ each.caption }}</figcaption></figure>
{% endmacro %}
"""

SUMMARY = """
<div class="rx"><style>{{ style | safe }}</style>
<p><b>{{ result.name }}</b>: {{ content.headline(result) }}</p>
{{ troubles(result) }}
{{ table(content.rates(result, result.stop.metric)) }}
{% if claims | length %}{{ verdicts(claims) }}{% endif %}
</div>
"""

REPORT = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{{ result.name }}</title>
<style>{{ style | safe }}
body { font: 15px system-ui, sans-serif; color: #1c1c1c; background: white; max-width: 66em;
  margin: 2em auto; padding: 0 1.2em; overflow-wrap: break-word }
h1 { margin-bottom: .2em }
h2 { margin-top: 1.6em; border-bottom: 1px solid #ddd; padding-bottom: .2em }
figure { margin: 1em 0 }
img { max-width: 100% }
.beside { display: flex; flex-wrap: wrap; gap: 0 4em }
</style></head>
<body class="rx">
<h1>{{ result.name }}</h1>
<p>{{ result.cube.attrs.description }}</p>
<p class="quiet">{{ content.headline(result) }}</p>
{{ troubles(result) }}

<h2>Curves</h2>
{% for each in pictures.curves %}{{ picture(each) }}{% endfor %}

{% if claims | length %}
<h2>Claims</h2>
{{ verdicts(claims, comparisons) }}
<p class="quiet">The intervals within one claim hold together at 95 %.</p>
{% endif %}

<h2>Numbers</h2>
{% for sheet in sheets if sheet.rows %}
<details{% if loop.first and sheet.rows | length <= 40 %} open{% endif %}>
<summary>{{ sheet.title }}</summary>{{ table(sheet) }}</details>
{% endfor %}

<h2>Time</h2>
<div class="beside">{% for sheet in times if sheet.rows %}{{ table(sheet) }}{% endfor %}</div>

{% if pictures.link %}
<h2>Link and decisions</h2>
{% for each in pictures.link %}{{ picture(each) }}{% endfor %}
{% endif %}

{% if weights or pictures.weights %}
<h2>Weight statistics</h2>
{% for sheet in weights %}{{ table(sheet) }}{% endfor %}
{% for each in pictures.weights %}{{ picture(each) }}{% endfor %}
{% endif %}

<h2>Manifest</h2>
<p class="quiet">{{ result.cube.attrs.snr_convention }}</p>
<pre>{{ result.cube.attrs.manifest }}</pre>
<p class="quiet">{% for name, version in result.stored("versions", {}).items() %}
{{- name }} {{ version }}{{ ", " if not loop.last }}{% endfor %}</p>
</body></html>
"""
