// A typedoc plugin: KaTeX's style sheet on every page, and a link to the playground that works from any depth.
import { JSX } from 'typedoc';

export function load(app) {
  app.renderer.hooks.on('head.end', (context) =>
    JSX.createElement('link', { rel: 'stylesheet', href: context.relativeURL('assets/katex/katex.min.css') }),
  );
  app.renderer.hooks.on('sidebar.begin', (context) =>
    JSX.createElement(
      'a',
      { class: 'playground', href: context.relativeURL('playground/index.html') },
      'Playground',
    ),
  );
}
