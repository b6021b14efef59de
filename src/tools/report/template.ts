/** The report's page, for Handlebars. Triple braces hold only drawings, whose text is escaped as they are made. */

import { cssVariables, DARK, LIGHT } from "../charts/palette.ts";

const STYLE = `
:root { color-scheme: light dark; ${cssVariables(LIGHT)} }
@media screen and (prefers-color-scheme: dark) { :root { ${cssVariables(DARK)} } }
body { margin: 0 auto; padding: 32px 24px 64px; max-width: 1140px; background: var(--background); color: var(--text);
  font: 15px/1.5 system-ui, sans-serif; overflow-wrap: break-word; }
code { font-size: 13px; overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 28px; }
h2 { margin: 36px 0 12px; padding-bottom: 4px; border-bottom: 1px solid var(--grid); font-size: 20px; }
h3 { margin: 24px 0 8px; font-size: 16px; }
h3 span, .note, dt, th { color: var(--muted); font-weight: normal; }
h3 span { margin-left: 8px; font-size: 14px; }
p { margin: 8px 0; }
.description { white-space: pre-line; }
.note { font-size: 14px; }
.pass { color: var(--good); font-weight: bold; }
.fail { color: var(--bad); font-weight: bold; }
a { color: var(--series-0); }
nav { display: flex; flex-wrap: wrap; gap: 4px 20px; }
dl { display: flex; flex-wrap: wrap; gap: 8px 36px; margin: 16px 0; padding: 12px 16px; border-radius: 8px;
  background: var(--surface); }
dt { font-size: 13px; }
dd { margin: 0; }
table { border-collapse: collapse; min-width: 60%; font-variant-numeric: tabular-nums; }
th, td { padding: 4px 24px 4px 0; border-bottom: 1px solid var(--grid); text-align: left; vertical-align: top; }
th, .number, td.pass, td.fail { white-space: nowrap; }
.number { text-align: right; }
summary { margin: 8px 0; cursor: pointer; }
svg { display: block; max-width: 100%; height: auto; }
figure { margin: 0 0 16px; break-inside: avoid; }
.scroll { overflow: auto; }
.graph svg { margin: 0 auto; }
.wide svg { min-width: 720px; }
.small { display: flex; flex-wrap: wrap; align-items: flex-end; }
@media print { nav { display: none; } }
`;

export const TEMPLATE = `{{#*inline "decoders"}}
<table>
<tr><th>Origin</th><th>Function</th><th class="number">Neurons</th><th class="number">RMSE</th><th class="number">Largest error</th></tr>
{{#each this}}
<tr><td>{{origin}}</td><td><code>{{function}}</code></td><td class="number">{{neurons}}</td><td class="number">{{rmse}}</td><td class="number">{{maxError}}</td></tr>
{{/each}}
</table>
{{/inline}}
<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{{name}}: nefc report</title>
<style>${STYLE}</style>
</head>
<body>
<header>
<h1>{{name}}</h1>
{{#if description}}<p class="description">{{description}}</p>{{/if}}
<dl>
<div><dt>Checks</dt><dd class="{{verdict.style}}">{{verdict.text}}</dd></div>
{{#each facts}}<div><dt>{{@key}}</dt><dd>{{this}}</dd></div>{{/each}}
</dl>
<nav><a href="#checks">Checks</a>{{#if warnings}}<a href="#warnings">Warnings</a>{{/if}}<a href="#graph">Graph</a><a href="#probes">Probes</a><a href="#ensembles">Ensembles</a><a href="#decoders">Decoder errors</a></nav>
</header>
<main>
<section id="checks">
<h2>Checks</h2>
{{#if checks}}
<div class="scroll"><table>
<tr><th>Result</th><th>Check</th><th>Measure</th><th class="number">Value</th><th class="number">Limit</th></tr>
{{#each checks}}
<tr>{{#if passed}}<td class="pass">pass</td>{{else}}<td class="fail">FAIL</td>{{/if}}<td>{{name}}</td><td>{{measure}}</td><td class="number">{{value}}</td><td class="number">{{limit}}</td></tr>
{{/each}}
</table></div>
{{else}}<p class="note">{{noChecks}}</p>{{/if}}
</section>
{{#if warnings}}
<section id="warnings">
<h2>Warnings</h2>
<ul>{{#each warnings}}<li>{{message}}<br><span class="note">{{hint}}</span></li>{{/each}}</ul>
{{#if moreWarnings}}<p class="note">{{moreWarnings}}</p>{{/if}}
</section>
{{/if}}
<section id="graph">
<h2>Graph</h2>
<div class="graph">{{{graph}}}</div>
<p class="note">{{graphNote}}</p>
</section>
<section id="probes">
<h2>Probes</h2>
{{#if idealFailure}}<p class="fail">The ideal model could not be run to the end: {{idealFailure}}</p>{{/if}}
{{#if sensitive}}<p>This model is sensitive to its start, as a chaotic one is. In {{sensitive}}, the ideal parts from a copy of itself that was
nudged by up to {{nudge}} of each radius. No neurons could follow it, so the distance from it is not a measure of error. Compare the shapes of the traces, and see the
<a href="#decoders">decoder errors</a>.</p>{{/if}}
{{#each probes}}<figure class="scroll wide">{{{this}}}</figure>
{{else}}<p class="note">The spec has no probes.</p>{{/each}}
</section>
<section id="ensembles">
<h2>Ensembles</h2>
{{#if ensemblesNote}}<p class="note">{{ensemblesNote}}</p>{{/if}}
{{#each featured}}
<h3>{{path}} <span>{{about}}</span></h3>
<div class="small">{{#each charts}}<figure>{{{this}}}</figure>{{/each}}</div>
{{else}}<p class="note">No ensemble has neurons.</p>{{/each}}
</section>
<section id="decoders">
<h2>Decoder errors</h2>
{{#if decoders}}
<p class="note">From steady rates, so without spike noise, in the units of each function. The largest come first.</p>
<div class="scroll">{{> decoders decoders}}</div>
{{#if moreDecoders}}<details><summary>{{moreDecoders.length}} more</summary>{{> decoders moreDecoders}}</details>{{/if}}
{{else if decoderFailure}}<p class="fail">The decoders could not all be solved: {{decoderFailure}}</p>
{{else}}<p class="note">No function is decoded from neurons.</p>{{/if}}
</section>
</main>
</body>
</html>
`;
