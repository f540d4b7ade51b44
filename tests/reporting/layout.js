// What is wrong with the layout of an open page, as a list of sentences. Measured by the browser, and not by tsrisk.
() => {
  const faults = [], width = document.documentElement.clientWidth;
  const boxes = (node) => {
    const range = document.createRange();
    range.selectNodeContents(node);
    return [...range.getClientRects()].filter((box) => box.width > 0);
  };
  const texts = (root) => {
    const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT), found = [];
    while (walker.nextNode()) if (walker.currentNode.data.trim()) found.push(walker.currentNode);
    return found.filter((node) => node.parentElement.checkVisibility());
  };
  const overprint = (root) => {
    const labels = texts(root).flatMap((node) => boxes(node).map((box) => ({ node, box })));
    labels.forEach((a, i) => labels.slice(i + 1).forEach((b) => {
      const across = Math.min(a.box.right, b.box.right) - Math.max(a.box.left, b.box.left);
      const down = Math.min(a.box.bottom, b.box.bottom) - Math.max(a.box.top, b.box.top);
      if (a.node !== b.node && across > 1 && down > 2) faults.push(`"${a.node.data}" overprints "${b.node.data}"`);
    }));
  };

  if (document.documentElement.scrollWidth > width) faults.push("the page scrolls sideways");
  for (const table of document.querySelectorAll(".table"))
    if (table.scrollWidth > table.clientWidth + 1) faults.push(`a table is cut off: ${table.innerText.slice(0, 60)}`);
  for (const cell of document.querySelectorAll("td, .card"))
    if (cell.scrollWidth > cell.clientWidth + 1) faults.push(`"${cell.innerText}" spills out of its cell`);
  for (const chart of document.querySelectorAll(".chart")) {
    overprint(chart);
    for (const node of texts(chart)) {
      if (boxes(node).some((box) => box.left < 0 || box.right > width)) faults.push(`"${node.data}" is off the page`);
      if (parseFloat(getComputedStyle(node.parentElement).fontSize) < (matchMedia("print").matches ? 9 : 11))
        faults.push(`"${node.data}" is too small to read`);
      if (/\d{1,3}(,\d{3}){2}|(?<![.\d])\d{7}|\de\+?\d|mathdefault/.test(node.data)) faults.push(`"${node.data}" is not in words`);
    }
  }
  for (const node of texts(document.body))
    for (const date of node.data.matchAll(/\d{4}-\d\d-\d\d/g)) {
      const range = document.createRange();
      range.setStart(node, date.index);
      range.setEnd(node, date.index + 10);
      if (new Set([...range.getClientRects()].map((box) => Math.round(box.top))).size > 1) faults.push(`${date[0]} wraps`);
    }
  return faults;
}
