// Builds elements. Text only ever becomes text nodes, so nothing that a sender says is markup.

export const byId = (id) => document.getElementById(id);

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

export const html = (tag, classes, ...children) =>
  build(document.createElement(tag), classes ? { class: classes } : {}, children);

export const svg = (tag, attributes, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Sets the children, but leaves alone those that are the same: a selection survives in them. */
export function fill(element, ...children) {
  const wanted = [...html("div", "", ...children).childNodes];
  const present = [...element.childNodes];
  wanted.forEach((node, i) => {
    if (!present[i]) element.append(node);
    else if (!present[i].isEqualNode(node)) present[i].replaceWith(node);
  });
  present.slice(wanted.length).forEach((node) => node.remove());
}
