// Builds site/: the guides and reference by typedoc, KaTeX's fonts, and the playground. It fails on a dead link.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseHTML } from 'linkedom';
import { build } from 'vite';

execFileSync(process.execPath, ['node_modules/typedoc/bin/typedoc'], { stdio: 'inherit' });
cpSync('node_modules/katex/dist/katex.min.css', 'site/assets/katex/katex.min.css');
cpSync('node_modules/katex/LICENSE', 'site/assets/katex/LICENSE');
cpSync('node_modules/katex/dist/fonts', 'site/assets/katex/fonts', {
  recursive: true,
  filter: (path) => !/\.(ttf|woff)$/.test(path),
});
await build({ root: 'playground', logLevel: 'warn' });
cpSync('dist/THIRD_PARTY_NOTICES.txt', 'site/playground/THIRD_PARTY_NOTICES.txt');

const pages = new Map(
  readdirSync('site', { recursive: true })
    .filter((path) => path.endsWith('.html'))
    .map((path) => [join('site', path), parseHTML(readFileSync(join('site', path), 'utf8')).document]),
);
const faults = [];
for (const [page, document] of pages) {
  if (document.querySelector('.katex-error')) faults.push(`${page} has a formula that does not render`);
  for (const element of document.querySelectorAll('[href], [src]')) {
    const link = element.getAttribute('href') ?? element.getAttribute('src');
    if (/^https?:/.test(link) && element.tagName !== 'A')
      faults.push(`${page} loads ${link} from the network`);
    if (/^(https?:|data:)/.test(link) || element.tagName.toLowerCase() === 'use') continue;
    const [path, anchor] = link.split('#');
    const target = path ? join(dirname(page), decodeURI(path)) : page;
    const found = anchor ? pages.get(target)?.getElementById(decodeURI(anchor)) : existsSync(target);
    if (!found) faults.push(`${page} has a dead link to ${link}`);
  }
}
if (faults.length > 0) throw new Error(faults.join('\n'));
console.log(`Checked the links of ${pages.size} pages.`);
