// The report on A4. Its content arrives as JSON from nkpc_engine/report/paper/pdf.py, so no user's text is ever markup.
#let report = json(bytes(sys.inputs.report))

// Inline text is HTML with only these tags. What lies between them stays a string.
#let styles = (i: emph, b: strong, sub: sub, sup: super, br: _ => linebreak(), p: body => body)
#let from-node(node) = {
  if type(node) == str { node } else { styles.at(node.tag)(node.children.map(from-node).join()) }
}
#let inline(html) = from-node(xml(bytes("<p>" + html + "</p>")).first())

#let margin = 20mm
#let link-colour = rgb(report.link_colour)
#set document(title: report.title, author: report.author)
#set page(paper: "a4", margin: (x: (210mm - report.width * 1pt) / 2, y: margin), numbering: if report.parts.len() > 1 { "1" })
// Letters that these lack come from the system's fonts.
#set text(font: ("Libertinus Serif", "New Computer Modern Math"), size: 10.5pt, lang: "en", hyphenate: false)
#set par(leading: 0.58em, spacing: 0.9em)
#set sub(typographic: false, baseline: 0.2em, size: 0.72em)
#set super(typographic: false, size: 0.72em)
#show heading.where(level: 1): set text(13.5pt)
#show heading.where(level: 1): set block(above: 20pt, below: 9pt)
#show heading.where(level: 2): set text(11.5pt)
#show heading.where(level: 2): set block(above: 16pt, below: 8pt)
#show outline.entry: set text(fill: link-colour)
#show outline.entry.where(level: 1): set text(weight: "bold")
#show outline.entry.where(level: 1): set block(above: 0.95em)
#set outline.entry(fill: text(fill: luma(150), weight: "regular", repeat(gap: 0.25em)[.]))
// A name too long for its line may break anywhere.
#show regex("\S{31,}"): word => word.text.clusters().map(box).join()

#let small(body) = text(0.83em, par(leading: 0.5em, body))
#let caption(title) = if title != "" { block(sticky: true, below: 7pt, text(10pt, strong(inline(title)))) }
#let notes(html) = if html != "" { block(above: 7pt, small[_Notes:_ #inline(html)]) }

#let passages = (
  text: par,
  opening: body => block(sticky: true, body),
  abstract: body => block(above: 14pt, inset: (x: 12mm), width: 100%, align(center, body)),
  lead: body => block(sticky: true, text(11.5pt, style: "italic", body)),
  equation: body => block(sticky: true, width: 100%, above: 10pt, below: 11pt, align(center, body)),
  small: small,
  reference: body => block(spacing: 6pt, text(9pt, par(hanging-indent: 1.5em, leading: 0.5em, body))),
)

#let ruled-table(part) = {
  set text(part.points / 10.5 * 1em)
  set par(leading: 0.45em)
  set table.cell(breakable: part.is_prose)
  table(
    columns: part.widths.map(width => width * 1fr),
    align: (x, y) => (if part.numeric.at(x) { center } else { left }) + (if y == 0 { bottom } else { top }),
    inset: (x: 0.4em, y: 0.38em),
    stroke: none,
    table.header(table.hline(stroke: 0.8pt), ..part.header.map(inline).map(strong), table.hline(stroke: 0.4pt)),
    ..part.rules.map(row => table.hline(y: row + 1, stroke: 0.3pt + luma(120))),
    ..part.rows.flatten().map(inline),
    table.hline(stroke: 0.8pt),
  )
}

// A table of numbers stays whole, unless that could leave most of a page blank.
#let titled-table(part) = context {
  let body = caption(part.title) + block(spacing: 0pt, ruled-table(part)) + notes(part.notes)
  let height = measure(body, width: report.width * 1pt).height
  block(spacing: if part.title == "" { 0.7em } else { 14pt }, breakable: height > if part.is_prose { 60mm } else { 150mm }, body)
}

#let plate(part) = block(spacing: if part.title == "" { 0.9em } else { 14pt }, breakable: false, {
  caption(part.title)
  block(spacing: 0pt, image(bytes(part.svg), format: "svg", width: 100%))
  notes(part.notes)
})

#let headline(part) = heading(
  inline(part.text),
  level: part.level,
  numbering: if part.number != "" { (..) => part.number + h(0.5em) },
  outlined: part.number != "",
  bookmarked: true,
)

// The first page is the briefing's, or the finding's, alone.
#let contents(_) = {
  [#block(spacing: 0pt, height: 0pt) <front-end>]
  context if locate(<front-end>).page() == 1 { pagebreak() }
  heading(outlined: false, bookmarked: true)[Contents]
  outline(title: none, indent: 1.6em)
}

#let parts = (
  headline: headline,
  passage: part => passages.at(part.style)(inline(part.html)),
  table: titled-table,
  plate: plate,
  contents: contents,
)

#let in-type-of(points, part) = {
  set text(points * 1pt)
  set par(leading: 0.5em, spacing: 0.65em)
  for each in part.parts {
    if each.kind == "headline" {
      block(above: 1.3em, below: 0.65em, sticky: true, text(1.1em, strong(inline(each.text))))
    } else { parts.at(each.kind)(each) }
  }
}

// The largest type that fits. If even the smallest does not, the text runs on to another page.
#let one-page(part) = block(above: 14pt, width: 100%, context {
  let room = 297mm - margin - here().position().y - 2pt
  let fits(points) = measure(in-type-of(points, part), width: report.width * 1pt).height <= room
  let points = (10.5, 10, 9.5, 9, 8.5, 8, 7.5, 7).find(points => points == 7 or fits(points))
  [#metadata(points) <page-points>]
  in-type-of(points, part)
})

#align(center, {
  block(below: 13pt, text(18pt, strong(inline(report.title_html))))
  if report.author != "" { block(below: 8pt, text(11.5pt, report.author)) }
  block(text(fill: luma(85), report.byline))
})
#for part in report.parts { (parts + (page: one-page)).at(part.kind)(part) }
