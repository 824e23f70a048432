// A typedoc plugin: KaTeX's style sheet on every page, and a link to the playground that works from any depth.
import { JSX } from 'typedoc';

export function load(app) {
  app.renderer.hooks.on('head.end', (context) =>
    JSX.createElement('link', { rel: 'stylesheet', href: context.relativeURL('assets/katex/katex.min.css') }),
  );
  // A phone hides the sidebar, so the first pages have the link in their text too.
  app.renderer.hooks.on('content.begin', (context) =>
    /^index\.html$|Getting_started/.test(context.page.url)
      ? JSX.createElement(
          'a',
          { class: 'playground invitation', href: context.relativeURL('playground/index.html') },
          'Try it in your browser: the playground',
        )
      : JSX.createElement(JSX.Fragment, null),
  );
  app.renderer.hooks.on('sidebar.begin', (context) =>
    JSX.createElement(
      'a',
      { class: 'playground', href: context.relativeURL('playground/index.html') },
      'Playground',
    ),
  );
}
