// Strings reach the page only as text nodes, so nothing in a message can become markup.

const SVG = "http://www.w3.org/2000/svg";

export const find = (selector) => document.querySelector(selector);

export const LEAST_TEXT_PX = 12;

/** Of an SVG drawing; 1 while it is hidden. */
export function pixelsPerUnit(selector) {
  return (find(selector).getBoundingClientRect().width && find(selector).getScreenCTM().a) || 1;
}

export function write(selector, text) {
  const element = find(selector);
  if (element.textContent !== text) element.textContent = text;
}

export function show(selector, visible) {
  find(selector).toggleAttribute("hidden", !visible);
}

const drawnFrom = new Map();

/** Rebuilds an element only when its data has changed, which leaves a reader's scrolling and taps alone. */
export function rebuild(selector, data, build) {
  const content = JSON.stringify(data);
  if (drawnFrom.get(selector) === content) return;
  find(selector).replaceChildren(...build(data));
  drawnFrom.set(selector, content);
}

export function html(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS(SVG, tag), attributes, children);
}

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}
