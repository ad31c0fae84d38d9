// Updates lists in place, and keeps a keyboard's place while the elements around it are rebuilt.

// Rebuilds only the children whose data has changed, so that focus and scrolling survive an update.
function reconcile(parent, items, build) {
  const known = new Map([...parent.children].map((child) => [child.signature, child]));
  const wanted = items.map((item) => {
    const signature = JSON.stringify(item);
    const element = known.get(signature) ?? Object.assign(build(item), { signature });
    known.delete(signature);
    return element;
  });
  const kept = new Set(wanted), focused = parent.contains(document.activeElement) && placeOf(document.activeElement);
  for (const child of [...parent.children]) if (!kept.has(child)) child.remove();
  let next = parent.firstElementChild;
  for (const element of wanted) element === next ? (next = next.nextElementSibling) : parent.insertBefore(element, next);
  if (focused && document.activeElement !== focused.element) returnTo(focused);
}

// An item with a `data-key` is the same item after it was rebuilt.
function placeOf(element) {
  return { element, list: element.parentElement?.closest("[id]"), key: element.closest("[data-key]")?.dataset.key };
}

// To the same control, or to its successor, its item, or at last the view's heading.
function returnTo({ element, list, key }) {
  const identity = (own) => [own.tagName, own.tabIndex, own.getAttribute("href") ?? own.ariaLabel].join();
  const item = key && [...(list?.querySelectorAll("[data-key]") ?? [])].find((own) => own.dataset.key === key);
  const controls = [...((item || list)?.querySelectorAll("a, button, summary") ?? [])];
  const choices = [element, controls.find((own) => identity(own) === identity(element)), item && controls[0], shownHeading()];
  for (const choice of choices) {
    choice?.focus?.({ preventScroll: true });
    if (choice && choice === document.activeElement) return;
  }
}

const shownHeading = () => document.querySelector("main > div:not([hidden]) h1");
