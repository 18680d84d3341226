use crate::{Folder, STARS, assert_has, assert_self_contained, revenue};
use serde_json::{Value, json};

const AWKWARD_NAMES: [&str; 7] =
    ["=1+1", "<script>alert(1)</script>", "a \"b\", c", "'quoted", "-5%", "two\nlines\u{1b}[2J", "Zürich & 東京"];

/// A campaign in which one unit of every action pays.
fn awkward_campaign() -> Folder {
    let folder = Folder::new();
    let action = |name| format!("[[action]]\nname = {}\nunit_cost = 0.01\nmax_units = 1\nrate = 0.05\n", json!(name));
    folder.write("campaign.toml", &AWKWARD_NAMES.map(action).concat());
    folder
}

/// The `(units, profit)` of each point of the chart with this title, read from the points' hints.
fn chart_points(page: &str, title: &str) -> Vec<(u32, f64)> {
    let chart = page.split_once(&format!("<figcaption>{title}<")).unwrap().1.split_once("</figure>").unwrap().0;
    let point = |hint: &str| {
        let words: Vec<_> = hint.split([' ', ',']).collect();
        (words[0].parse().unwrap(), words[3].parse().unwrap())
    };
    chart.split("<title>").skip(1).map(point).collect()
}

#[test]
fn awkward_names_stay_text_everywhere() {
    let folder = awkward_campaign();
    let printed = folder.run(&format!("solve {STARS} --out plan.csv --report plan.html"));
    assert!(!printed.out.contains('\u{1b}') && printed.out.contains("two\\nlines"));

    let rows = csv::Reader::from_path(folder.path("plan.csv")).unwrap().into_records();
    let mut names: Vec<_> = rows.map(|row| row.unwrap()[0].to_owned()).collect();
    let mut guarded =
        ["'=1+1", AWKWARD_NAMES[1], AWKWARD_NAMES[2], "''quoted", "'-5%", AWKWARD_NAMES[5], AWKWARD_NAMES[6]];
    names.sort();
    guarded.sort();
    assert_eq!(names, guarded);

    let page = folder.read("plan.html");
    assert_self_contained(&page);
    assert_has(&page, &["&lt;script&gt;alert(1)", "a &quot;b&quot;, c", "Zürich &amp; 東京"]);
}

#[test]
fn a_saved_plan_reads_back() {
    let folder = awkward_campaign();
    for (file, factor, units) in [
        ("plan.csv", 1, 1),
        ("plan.json", 1, 1),
        ("empty.csv", 1000, 0),
        #[cfg(feature = "parquet")]
        ("plan.parquet", 1, 1),
        #[cfg(feature = "parquet")]
        ("empty.parquet", 1000, 0),
    ] {
        folder.run(&format!("solve {STARS} --cost-factor {factor} --out {file}"));
        assert_eq!(folder.json(&format!("evaluate {STARS} --plan {file}"))["plan"], json!(vec![units; 7]), "{file}");
    }
}

#[cfg(feature = "parquet")]
#[test]
fn every_table_has_the_same_cells_as_parquet_and_as_csv() {
    use parquet::record::Field;
    let folder = Folder::new().with_wide_campaign();
    for words in [
        "solve wide.txt --campaign wide.toml",
        &format!("sweep {STARS} --influences 0,1"),
        "seeds stars.txt -k 2",
        "spread stars.txt --from 0 --weights 0.5",
        "generate --nodes 1000 --edges 140000",
    ] {
        ["csv", "parquet"].iter().for_each(|ending| drop(folder.run(&format!("{words} --out table.{ending}"))));
        let mut text = csv::Reader::from_path(folder.path("table.csv")).unwrap();
        let names: Vec<_> = text.headers().unwrap().iter().map(String::from).collect();
        let file = std::fs::File::open(folder.path("table.parquet")).unwrap();
        let mut rows = parquet::file::reader::SerializedFileReader::new(file).unwrap().into_iter();
        for record in text.records() {
            let cells = rows.next().unwrap().unwrap().into_columns().into_iter().map(|(name, field)| match field {
                Field::Null => (name, String::new()),
                Field::Str(text) => (name, text),
                Field::Double(number) => (name, number.to_string()),
                other => (name, other.to_string()),
            });
            assert!(cells.eq(names.iter().cloned().zip(record.unwrap().iter().map(String::from))), "{words}");
        }
        assert!(rows.next().is_none() && text.position().record() > 2, "{words}");
    }
}

#[test]
fn a_name_that_promises_another_format_is_refused() {
    let folder = Folder::new();
    for words in [
        "solve stars.txt --out plan.FEATHER",
        "solve stars.txt --report plan.pdf",
        "seeds stars.txt -k 1 --out seeds.csv.zst",
        "spread stars.txt --from 0 --out chances.json",
        "generate --nodes 5 --edges 5 --out graph.txt.gz",
    ] {
        folder.refuses(words, "cannot be saved as");
    }
}

#[test]
fn a_saved_json_plan_is_the_printed_one() {
    let folder = Folder::new();
    let printed = folder.json(&format!("solve {STARS} --out plan.json"));
    assert_eq!(serde_json::from_str::<Value>(&folder.read("plan.json")).unwrap(), printed);
}

#[test]
fn the_charts_follow_the_exact_profit_and_meet_the_headline() {
    let folder = Folder::new();
    let result = folder.json(&format!("solve {STARS} --budget 3 --report plan.html"));
    let page = folder.read("plan.html");
    assert_self_contained(&page);
    let headline = format!("{:.2}", crate::number(&result["profit"]));
    assert_has(&page, &[&format!(">{headline}<"), "within the budget, at 99% confidence", "outside the limits"]);

    let points = chart_points(&page, "radio");
    assert_eq!((points.len(), points[0], points[3]), (5, (0, 0.0), (3, headline.parse().unwrap())));
    for (units, profit) in points {
        assert!((profit - revenue(units, 0) + f64::from(units)).abs() < 0.08, "{units} units earn {profit}");
    }
    // Four units of radio, one or two of mail, and the legend.
    assert_eq!(page.matches("<g class=\"over-budget\"").count(), 4);
}

#[test]
fn a_page_charts_no_single_person_and_gives_no_advice_on_flags() {
    let folder = Folder::new().with_wide_campaign();
    // The direction is assumed and the sample falls short. Both get advice in the terminal.
    let printed =
        folder.run("solve wide.txt --campaign wide.toml --samples 20000 --gap 0 --precision 0.001 --report plan.html");
    assert_has(&(printed.err + &printed.out), &["--directed", "--samples"]);
    let page = folder.read("plan.html");
    assert_self_contained(&page);
    assert_has(&page, &["The 10 worth most of 30 funded actions", "<summary>Funded actions: 30 of 61"]);
    assert_has(
        &page,
        &["direction assumed", "short of the accuracy", "makes 30 of the 30 links certain", "not measured"],
    );
    assert_eq!((page.matches("<figcaption>").count(), chart_points(&page, "tv").len()), (1, 3));
}
