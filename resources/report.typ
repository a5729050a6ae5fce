// The pages of a report. study/report fills report.json; its texts are data, and never markup.
#let report = json("report.json")
#let accent = rgb("#1f4e6b")
#let rule = 0.4pt + luma(200)

#set document(title: report.title)
#set text(font: report.fonts, size: 9.5pt)
#set page(paper: "a4", margin: (x: 1.5cm, top: 1.7cm, bottom: 2cm), footer: context text(8pt, luma(90))[
  #report.title, #report.footer #h(1fr) Page #counter(page).display("1 of 1", both: true)
])
#show heading: set text(fill: accent)
#show heading: set block(below: 0.8em)

// A table of so few rows is kept on one page.
#let few = 15
#let pairs(rows) = table(
  columns: (3fr, 2fr),
  align: (left, right),
  stroke: (x, y) => (bottom: rule),
  inset: (x: 3pt, y: 3.5pt),
  ..rows.flatten()
)
#let in-two(rows) = {
  let half = calc.ceil(rows.len() / 2)
  set text(8.5pt)
  let both = grid(columns: (1fr, 1fr), gutter: 0.8cm, pairs(rows.slice(0, half)), pairs(rows.slice(half)))
  block(breakable: half > few, both)
}
#let drawn(figures) = for own in figures {
  block(breakable: false)[#heading(level: 3, outlined: false, own.title) #image(own.file, width: 100%)]
}
#let listed(own) = block(breakable: own.rows.len() > few, {
  heading(level: 2, own.title)
  set text(8pt)
  table(
    columns: own.headings.len(),
    align: (x, y) => bottom + if own.are_numbers.at(x) { right } else { left },
    stroke: none,
    fill: (x, y) => if y == 0 { accent.lighten(82%) } else if calc.even(y) { luma(245) },
    inset: (x: 3.5pt, y: 3pt),
    table.header(..own.headings),
    ..own.rows.flatten(),
    table.hline(stroke: rule),
    ..own.total.map(strong),
  )
  own.note
})

#text(20pt, accent, weight: "bold", report.title)

#report.done

#image(report.picture, width: 100%)

#heading(level: 2, outlined: false)[Main figures]
#in-two(report.figures)

#heading(level: 2, outlined: false)[How close to the best it is]
#report.proof

#heading(level: 2, outlined: false)[What is left out]
#list(..report.left_out)

#if report.missing != "" [
  *A font is missing.* Some names hold characters, such as #report.missing, that no font on this
  computer has. They show as boxes. Install a font for that script, and export again.
]

#pagebreak()
#outline(depth: 2)

= Assumptions
#for group in report.assumptions [
  #heading(level: 2, outlined: false, group.title)
  #in-two(group.rows)
  #text(8.5pt, list(..group.notes))
]

#if report.sections.len() > 0 [
  = Sections and views
  #drawn(report.sections)
]

#for part in report.parts [
  #block(breakable: false, above: 2em)[
    = #part.title
    #part.proof

    #in-two(part.figures)
  ]
  #if part.notes.len() > 0 [
    #heading(level: 3, outlined: false)[Notes]
    #list(..part.notes)
  ]
  #drawn(part.charts)
  #for own in part.tables { listed(own) }
]

#if report.plans.len() > 0 [
  = Plans
  #drawn(report.plans)
]

#for (number, part) in report.parts.enumerate() { block(breakable: false)[
  #if number == 0 [= Checks that were passed]
  #heading(level: 3, outlined: false, part.title)
  #text(8.5pt, list(..part.checks))
] }
